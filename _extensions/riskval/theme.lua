-- What all formats share: the masthead, the firm's look, and alt text. Both renderers run this
-- filter, and then html.lua, typst.lua or word.lua.

local stringify = pandoc.utils.stringify

local DETAILS = {
  { "entity", "Entity" }, { "valuation-date", "Valuation date" }, { "currency", "Amounts in" },
  { "report-version", "Version" }, { "issued", "Date" }, { "prepared-by", "Author" },
  { "supersedes", "Supersedes" }, { "run-at", "Run" },
}

local function joined(values, separator)
  local texts = pandoc.List()
  for _, value in ipairs(values) do
    if value and stringify(value) ~= "" then texts:insert(stringify(value)) end
  end
  return #texts > 0 and table.concat(texts, separator) or nil
end

-- A _brand.yml gives what the document's own keys leave open.
local function brand(meta)
  local base = quarto.brand.get_typography("light", "base")
  local headings = quarto.brand.get_typography("light", "headings")
  meta["brand-font"], meta["brand-heading-font"] = base and base.family, headings and headings.family
  local colour = FORMAT:match("typst") and quarto.brand.get_color or quarto.brand.get_color_css
  local primary = colour("light", "primary")
  meta["brand-accent"] = primary and pandoc.Inlines(pandoc.RawInline(FORMAT, primary))
  for _, size in ipairs({ "medium", "small", "large" }) do
    -- Quarto fails here if the brand has logos, but none of this size.
    local found, logo = pcall(quarto.brand.get_logo, "light", size)
    logo = found and logo and (logo.light or logo)
    if logo and logo.path and not meta["firm-logo"] then
      meta["firm-logo"] = pandoc.path.join({ quarto.project.offset or ".", logo.path })
    end
  end
end

function Meta(meta)
  -- Word sets Quarto's own author and date under the title.
  if not FORMAT:match("docx") then
    local names = pandoc.List(meta["by-author"] or {}):map(function(one) return one.name.literal end)
    meta["prepared-by"] = meta["prepared-by"] or joined(names, ", ")
    meta.issued = meta.issued or meta.date
  end
  meta.masthead = pandoc.List()
  for _, detail in ipairs(DETAILS) do
    local value = meta[detail[1]]
    if value then meta.masthead:insert({ label = detail[2], value = stringify(value) }) end
  end
  meta.kicker = meta.kicker or "Validation report"
  meta["page-footer-text"] = meta["page-footer-text"]
    or joined({ meta.entity or false, meta.title or false }, " · ")
  meta["firm-colour"] = meta["firm-colour"] and stringify(meta["firm-colour"]):match("%x+")
  meta["firm-logo"] = meta["firm-logo"] and stringify(meta["firm-logo"])
  if quarto then brand(meta) end
  return meta
end

-- The team's emphasis comes in spans, which need no spaces around them.
function Span(span)
  if span.classes:includes("em") then return pandoc.Emph(span.content) end
  if span.classes:includes("strong") then return pandoc.Strong(span.content) end
end

-- An abstract opens the text, set like the team's opinion.
function Pandoc(doc)
  local abstract = doc.meta.abstract
  if not abstract then return nil end
  local blocks = pandoc.utils.type(abstract) == "Blocks" and abstract or { pandoc.Para(abstract) }
  doc.blocks:insert(1, pandoc.Div(blocks, { class = "opinion" }))
  doc.meta.abstract = nil
  return doc
end

function Image(image)
  local alt = image.attributes["fig-alt"] or image.attributes.alt
  if alt then
    image.caption, image.attributes["fig-alt"], image.attributes.alt = pandoc.Inlines(alt), nil, nil
    return image
  end
end
