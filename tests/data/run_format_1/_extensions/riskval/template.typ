// The PDF theme. Quarto and the embedded renderer both fill this Pandoc template.

#let accent = rgb("$if(firm-colour)$$firm-colour$$else$1F3A5F$endif$")
#let ink = rgb("1F2933")
#let muted = rgb("52606D")
#let hairline = 0.4pt + rgb("CBD2D9")
// A light brand colour would make headings unreadable.
#let lead = if oklab(accent).components().first() > 60% { accent.darken(45%) } else { accent }

#let title = $if(typst-title)$$typst-title$$else$""$endif$
#let entity = $if(typst-entity)$$typst-entity$$else$none$endif$
#let valuation-date = $if(typst-valuation-date)$$typst-valuation-date$$else$none$endif$
#let currency = $if(typst-currency)$$typst-currency$$else$none$endif$
#let notice = $if(typst-notice)$$typst-notice$$else$none$endif$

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
#let provenance(body) = block(breakable: false, {
  show table: set text(size: 8pt)
  plain-table(body, stroke: (_, y) => (top: if y == 0 { hairline }), inset: (x: 0pt, y: 2.6pt))
})
#let sign-off(body) = block(breakable: false, {
  set table(inset: (_, y) => (x: 5pt, top: if y == 0 { 5pt } else { 24pt }, bottom: 5pt))
  body
})
#let contents() = {
  show outline.entry: set block(above: 0.7em)
  set outline.entry(fill: text(fill: muted, repeat(gap: 0.3em)[.]))
  block(breakable: false, above: 1.8em, {
    heading(level: 2, outlined: false)[Contents]
    outline(title: none, depth: 2, indent: 1.2em)
  })
  context if here().page() == 1 { colbreak(weak: true) }
}
#let horizontalrule = line(length: 100%, stroke: hairline)

#set document(title: title)
#set text(font: ("Source Sans Pro", "DejaVu Sans"), size: 10pt, fill: ink, lang: "en",
          region: "GB", hyphenate: false, ligatures: false)
#set smartquote(enabled: false)
#set strong(delta: 200)
#set par(leading: 0.6em, spacing: 1.1em)
#set list(marker: text(fill: accent)[•], indent: 2pt)
#set page(paper: "a4", margin: (x: 22.5mm, top: 20mm, bottom: 22mm), footer: context {
  set text(size: 8pt, fill: muted)
  let line = (entity, title, if notice != none { "Synthetic data" }).filter(x => x != none).join(" · ")
  let signs = line.clusters()
  grid(columns: (1fr, auto), column-gutter: 1.5em,
       if signs.len() > 115 { signs.slice(0, 114).join() + "…" } else { line },
       [Page #counter(page).display() of #counter(page).final().first()])
})
$if(missing-glyphs)$
// PDF/A allows no character without a glyph.
#show regex("[$for(missing-glyphs)$\\x{$it$}$endfor$]"): "\u{FFFD}"
$endif$

#show heading: set text(fill: lead, weight: "semibold")
#show heading.where(level: 1): set text(size: 15pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.75em)
#show heading.where(level: 2): set text(size: 11.5pt)
#show heading.where(level: 2): set block(above: 1.5em, below: 0.75em)
#show heading.where(level: 3): set text(size: 10pt)
#show heading.where(level: 3): set block(above: 1.5em, below: 0.7em)

#set table(inset: (x: 5pt, y: 4.5pt),
           stroke: (_, y) => (bottom: if y == 0 { 0.8pt + lead } else { hairline }))
#set table.hline(stroke: 0.8pt + lead)
#show table: set text(size: 9pt)
#show table: set align(left)
#show table.cell.where(y: 0): set text(weight: "semibold", fill: lead)
#set table.cell(breakable: false)
// A long word, such as a file name, may break anywhere and so stays inside its cell.
#show table: it => {
  show regex("\S{25,}"): word => word.text.clusters().map(box).join()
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
#show figure.where(kind: "quarto-float-tbl"): it => context {
  let long = measure(block(width: 165mm, it.body)).height > 85mm
  block(breakable: long, width: 100%, above: 1.4em, below: 1.4em, {
    block(sticky: true, below: 0.5em, it.caption)
    block(above: 0.5em, it.body)
  })
}

#block(width: 100%, stroke: (bottom: 1.5pt + accent), inset: (bottom: 10pt), {
  grid(columns: (1fr, auto), column-gutter: 1.5em, {
    text(size: 8.5pt, fill: muted, tracking: 0.08em)[VALIDATION REPORT]
    block(above: 0.9em, text(size: 22pt, weight: "semibold", fill: lead, par(leading: 0.4em, title)))
  }, $if(firm-logo)$box(width: 42mm, align(right, layout(room => {
    let logo = image.with("$firm-logo$", alt: "Logo")
    if measure(logo(height: 13mm)).width > room.width { logo(width: 100%) } else { logo(height: 13mm) }
  })))$else$none$endif$)
  let details = (("Entity", entity), ("Valuation date", valuation-date), ("Amounts in", currency))
    .filter(pair => pair.last() != none)
  if details.len() > 0 {
    block(above: 1.3em, grid(columns: details.len(), column-gutter: 3em, row-gutter: 0.55em,
      ..details.map(pair => text(size: 8pt, fill: muted, pair.first())),
      ..details.map(pair => text(size: 10.5pt, pair.last()))))
  }
})
#if notice != none {
  block(above: 0.8em, width: 100%, fill: rgb("F5F7FA"), inset: 6pt, text(size: 9pt, notice))
}

$body$
