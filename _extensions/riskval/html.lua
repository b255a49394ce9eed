-- The report's HTML.

local stringify = pandoc.utils.stringify
local MOST_COLUMNS_ON_A_PHONE = 3

-- Quarto looks for shortcodes even in raw text and in attributes.
local function without_braces(text) return (text:gsub("{", "("):gsub("}", ")")) end

-- On a phone, each row of a wide table is a card whose cells name their columns.
local function as_cards(table)
  local head = table.head.rows[#table.head.rows]
  if not head or #head.cells <= MOST_COLUMNS_ON_A_PHONE then return false end
  local labels = head.cells:map(function(cell) return without_braces(stringify(cell.contents)) end)
  for _, body in ipairs(table.bodies) do
    for _, row in ipairs(body.body) do
      for column, cell in ipairs(#row.cells == #labels and row.cells or {}) do
        cell.attributes["data-label"] = labels[column]
      end
    end
  end
  return true
end

-- Elsewhere a wide table scrolls on its own. Browsers make it a tab stop only if it does.
function Table(table)
  return pandoc.Div(table, { class = as_cards(table) and "scroll cards" or "scroll" })
end

local ENLARGE = '<label class="enlarge"><input type="checkbox"> Enlarge the figure</label>'

-- A phone shows each figure whole, and a switch gives it the size at which its labels can be read.
function Image(image)
  if image.src:find("^figures/.*%.svg$") then
    return pandoc.Span({ pandoc.RawInline("html", ENLARGE), image }, { class = "chart" })
  end
end

local function raw(text) return pandoc.Inlines(pandoc.RawInline("html", text)) end

function Meta(meta)
  if meta.title then
    meta["page-title"] = raw((stringify(meta.title):gsub("[&<>{]", function(c) return "&#" .. c:byte() .. ";" end)))
  end
  -- For the margins of printed pages, as strings of CSS.
  for _, key in ipairs({ "classification", "page-footer-text" }) do
    local text = pandoc.text.sub(stringify(meta[key] or ""), 1, 110)
    meta["css-" .. key] = raw('"' .. text:gsub("[^%w \128-\255]", function(c) return ("\\%06x "):format(c:byte()) end) .. '"')
  end
  return meta
end
