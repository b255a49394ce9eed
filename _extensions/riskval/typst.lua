-- Turns the report's classes into calls of the functions in typst-template.typ.

local stringify = pandoc.utils.stringify
local STATUS = { green = true, amber = true, red = true, not_evaluated = true }
local WRAPPERS = { "decision", "facts", "links", "opinion", "sign-off", "small-print" }
local TEXTS = {
  "title", "subtitle", "kicker", "notice", "classification", "page-footer-text", "firm-logo",
  "brand-font",
}
local CHARACTERS_A_LINE = 110
local KEPT_WHOLE = 55 -- the millimetres up to which a table stays on one page

local function typst(text) return pandoc.RawInline("typst", text) end
local function typst_block(text) return pandoc.RawBlock("typst", text) end

-- A Typst string. Brackets are escaped too, since Quarto expands shortcodes even in raw text.
local function quoted(value)
  local escaped = stringify(value):gsub('[\\"{}<>]', function(c) return ("\\u{%x}"):format(c:byte()) end)
  return '"' .. escaped .. '"'
end

local function meta_text(value) return pandoc.Inlines(typst(quoted(value))) end

local function as_strings(meta)
  for _, key in ipairs(TEXTS) do
    meta["typst-" .. key] = meta[key] and meta_text(meta[key])
  end
  for _, detail in ipairs(meta.masthead) do
    detail.label, detail.value = meta_text(detail.label), meta_text(detail.value)
  end
end

-- Before 3.8, Pandoc gives Typst no alt text. Each image of a run folder has a width in per cent.
local function described(image)
  local width = image.attributes.width or "auto"
  return typst(("#box(image(%s, alt: %s, width: %s))"):format(quoted(image.src), quoted(image.caption), width))
end

-- About how tall a table is, in millimetres. Typst could measure it, but would then set it twice.
local function height(table)
  local rows, total = table.head.rows:clone(), 0
  for _, body in ipairs(table.bodies) do rows:extend(body.body) end
  for _, row in ipairs(rows) do
    local lines = 1
    for column, cell in ipairs(row.cells) do
      local characters = CHARACTERS_A_LINE * (table.colspecs[column][2] or 1 / #table.colspecs)
      lines = math.max(lines, math.ceil(#stringify(cell.contents) / characters))
    end
    total = total + 1 + 4.1 * lines
    if total > KEPT_WHOLE then return total end
  end
  table:walk({ Image = function() total = math.huge end })
  return total
end

local short_tables = {
  Table = function(table)
    if height(table) > KEPT_WHOLE then return nil end
    return { typst_block("#block(breakable: false, width: 100%)["), table, typst_block("]") }
  end,
}

local markup = {
  -- Any word with punctuation goes in as a string, so that Typst reads no markup or shorthand in it.
  -- That includes curly quotes and dashes, from U+2000 on, which Pandoc would make plain.
  Str = function(word)
    local bare = word.text:find("^[%w\128-\255]*,?$") and not word.text:find("\226\128")
    if not bare then return typst("#" .. quoted(word.text) .. ";") end
  end,
  -- Typst itself sets a citation, and an image's words are its alt text.
  Cite = function(cite) return cite, false end,
  Image = function(image) return image, false end,
  traverse = "topdown",
}

local classes = {
  Span = function(span)
    local status = span.classes:includes("status") and span.classes:find_if(function(c) return STATUS[c] end)
    if status then return { typst('#status("' .. status .. '")[') } .. span.content .. { typst("];") } end
  end,
  Header = function(header)
    if header.classes:includes("unlisted") then
      local open = typst("#heading(level: " .. header.level .. ", outlined: false, numbering: none)[")
      return pandoc.Para({ open } .. header.content .. { typst("]") })
    end
  end,
  Table = function(table)
    table.classes:insert("typst:no-figure")
    return table
  end,
  Div = function(div)
    if div.classes:includes("contents") then return typst_block("#contents()") end
    if div.classes:includes("overleaf") then return typst_block("#overleaf()") end
    for _, name in ipairs(WRAPPERS) do
      if div.classes:includes(name) then
        return { typst_block("#" .. name .. "[") } .. div.content .. { typst_block("]") }
      end
    end
  end,
}

function Pandoc(doc)
  if doc.meta["by-riskval"] then classes.Image = described end
  doc.blocks = doc.blocks:walk(short_tables):walk(markup):walk(classes)
  as_strings(doc.meta)
  return doc
end
