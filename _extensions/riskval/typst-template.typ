// The PDF theme, as a Pandoc template. typst.lua has turned each text into a Typst string.

#let accent = $if(firm-colour)$rgb("$firm-colour$")$elseif(brand-accent)$$brand-accent$$else$rgb("1F3A5F")$endif$
#let ink = rgb("1F2933")
#let muted = rgb("52606D")
#let hairline = 0.4pt + rgb("CBD2D9")
// A light brand colour would make headings unreadable.
#let lead = if oklab(accent).components().first() > 60% { accent.darken(45%) } else { accent }

#let title = $if(typst-title)$$typst-title$$else$""$endif$
#let classification = $if(typst-classification)$$typst-classification$$else$none$endif$
#let draft = $if(draft-mark)$true$else$false$endif$

#let status(name, body) = {
  let (fill, colour) = (
    green: ("D5EFE3", "075E45"), amber: ("FCE9BF", "6B4700"),
    red: ("F8D7CC", "8F2A00"), not_evaluated: ("E4E7EB", "3E4C59"),
  ).at(name).map(rgb)
  box(fill: fill, inset: (x: 4pt), outset: (y: 2.6pt), radius: 2pt,
      text(fill: colour, weight: "semibold", body))
}
#let small-print(body) = {
  v(0.7em, weak: true)
  block(below: 1.4em, text(size: 8pt, fill: muted, body))
}
#let links(body) = block(above: 0.9em, below: 1.4em, {
  show link: underline.with(stroke: 0.3pt + muted, offset: 1.5pt)
  text(size: 8pt, fill: muted, body)
})
#let plain-table(body, ..options) = {
  show table.cell.where(y: 0): set text(weight: "regular", fill: ink)
  set table(..options)
  body
}
#let facts(body) = block(
  fill: rgb("F5F7FA"), stroke: (left: 2pt + accent), inset: (x: 5pt, y: 4pt), width: 100%,
  below: 1.3em, breakable: false,
  { show table: set text(size: 9.5pt); plain-table(body, stroke: none, inset: 5pt) },
)
#let opinion(body) = block(
  stroke: (left: 2pt + accent), inset: (left: 10pt, y: 3pt), width: 100%, above: 1.4em,
  text(size: 11pt, body),
)
#let decision(body) = block(fill: rgb("F5F7FA"), inset: 9pt, width: 100%, text(size: 11pt, body))
#let sign-off(body) = block(breakable: false, {
  set table(inset: (_, y) => (x: 5pt, top: if y == 0 { 5pt } else { 24pt }, bottom: 5pt))
  body
})
#let contents(depth: 2, title: [Contents]) = {
  show outline.entry: set block(above: 0.7em)
  set outline.entry(fill: text(fill: muted, repeat(gap: 0.3em)[.]))
  block(above: 1.8em, {
    block(below: 0.75em, sticky: true, text(size: 11.5pt, fill: lead, weight: "semibold", title))
    outline(title: none, depth: depth, indent: 1.2em)
  })
$if(by-riskval)$
  context if here().page() == 1 { colbreak(weak: true) }
$endif$
}
// What would only begin at the foot of page one starts on the next.
#let overleaf() = context if here().page() == 1 and here().position().y > 200mm { colbreak() }
#let horizontalrule = line(length: 100%, stroke: hairline)

#set document(title: title)
#set text(font: ($if(typst-brand-font)$$typst-brand-font$, $endif$"Source Sans Pro"$if(by-riskval)$, "DejaVu Sans"$endif$,),
          size: 10pt, fill: ink, lang: "$lang$", hyphenate: false, ligatures: false)
#set smartquote(enabled: false)
#set strong(delta: 200)
#show footnote.entry: set text(size: 8.5pt)
#set par(leading: 0.6em, spacing: 1.1em)
#set list(marker: text(fill: accent)[•], indent: 2pt)
#let cut(line, most) = {
  let signs = line.clusters()
  if signs.len() > most { signs.slice(0, most - 1).join() + "…" } else { line }
}
#set page(
  paper: "a4", margin: (x: 22.5mm, top: 20mm, bottom: 22mm),
  header: grid(columns: (auto, 1fr), align: (bottom, right + bottom),
    if draft { text(size: 11pt, weight: "semibold", fill: rgb("8F2A00"), tracking: 0.1em)[DRAFT] },
    if classification != none { text(size: 8.5pt, fill: muted, cut(classification, 100)) }),
  footer: context {
    set text(size: 8pt, fill: muted)
    grid(columns: (1fr, auto), column-gutter: 1.5em,
         cut($if(typst-page-footer-text)$$typst-page-footer-text$$else$""$endif$, 115),
         [Page #counter(page).display() of #counter(page).final().first()])
  },
)
$if(missing-glyphs)$
// PDF/A allows no character without a glyph.
#show regex("[$for(missing-glyphs)$\\x{$it$}$endfor$]"): "\u{FFFD}"
$endif$

$if(section-numbering)$
#set heading(numbering: "$section-numbering$")
$endif$
#show heading: set text(fill: lead, weight: "semibold")
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.75em)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 1.5em, below: 0.75em)
#show quote.where(block: true): set block(above: 1em, below: 1em)
#show heading.where(level: 3): set text(size: 10pt)
#show heading.where(level: 3): set block(above: 1.5em, below: 0.7em)

#set table(inset: (x: 5pt, y: 4.5pt),
           stroke: (_, y) => (bottom: if y == 0 { 0.8pt + lead } else { hairline }))
#set table.hline(stroke: 0.8pt + lead)
#show table: set text(size: 9pt)
#show table: set align(left)
#show table.cell.where(y: 0): set text(weight: "semibold", fill: lead)
#set table.cell(breakable: false)
// A range stays on one line, and so does a figure with its unit.
#show regex("[+−]?[0-9][0-9.,%]*(([–-][0-9][0-9.,%]*)+| (thousand|million|billion))"): box
// So does a day with its month.
#show regex("[0-9]{1,2} (January|February|March|April|May|June|July|August|September|October|November|December)"): box
// A word that is too long for any column may break anywhere, and so stays inside its cell.
#show table: it => {
  show regex("\S{37,}"): word => word.text.clusters().map(box).join()
  it
}

// Quarto writes floats with these kinds, and crossref.lua does the same.
#show figure.caption: it => block(width: 100%, sticky: it.position == top, align(left, text(size: 9pt, {
  text(fill: lead, weight: "semibold")[#it.supplement~#context it.counter.display(it.numbering):]
  [ ]
  it.body
})))
#show figure: set block(above: 1.4em, below: 1.4em)
#show figure.where(kind: "quarto-float-tbl"): set block(breakable: true)
#show figure.where(kind: "quarto-float-tbl"): it => block(
  width: 100%, above: 1.4em, below: 1.4em, {
    block(sticky: true, below: 0.5em, it.caption)
    block(above: 0.5em, it.body)
  },
)
