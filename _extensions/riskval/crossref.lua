-- Numbers tables and figures and resolves references to them, as Quarto does itself.
-- Only the embedded renderer runs this filter, before theme.lua.

local NAMES = { tbl = "Table", fig = "Figure" }
local counts, labels = { tbl = 0, fig = 0 }, {}

local function typst(text) return pandoc.RawBlock("typst", text) end

local function float(kind, id, caption, body)
  counts[kind] = counts[kind] + 1
  labels[id] = NAMES[kind] .. "\u{a0}" .. counts[kind]
  if FORMAT:match("typst") then
    local position = kind == "tbl" and "top" or "bottom"
    return {
      typst("#figure(["), body,
      typst("], caption: figure.caption(position: " .. position .. ", ["), pandoc.Plain(caption),
      typst(']), kind: "quarto-float-' .. kind .. '", supplement: "' .. NAMES[kind] .. '") <' .. id .. ">"),
    }
  end
  local title = pandoc.Div(
    pandoc.Para({ pandoc.Str(labels[id] .. ":"), pandoc.Space() } .. caption),
    { class = "quarto-float-caption" }
  )
  if FORMAT:match("docx") then
    title.attributes["custom-style"] = kind == "tbl" and "Table Caption" or "Image Caption"
  end
  local content = kind == "tbl" and { title, body } or { body, title }
  return pandoc.Div(content, { id = id, class = "quarto-float quarto-float-" .. kind })
end

local function number_table(table)
  if #table.caption.long == 0 then return nil end
  local caption, id = pandoc.utils.blocks_to_inlines(table.caption.long), table.identifier
  if id == "" then -- Pandoc before 3.8 leaves the identifier at the end of the caption.
    id = pandoc.utils.stringify(caption:remove()):match("^{#(.*)}$")
  end
  table.caption, table.identifier = { long = {} }, ""
  return float("tbl", id, caption, table)
end

local function number_figure(figure)
  local caption = pandoc.utils.blocks_to_inlines(figure.caption.long)
  local image = pandoc.utils.blocks_to_inlines(figure.content)[1]
  return float("fig", figure.identifier, caption, pandoc.Plain(image))
end

local function resolve(cite)
  local id = cite.citations[1].id
  -- Typst counts for itself, also across the halves of a report.
  if FORMAT:match("typst") then return pandoc.RawInline("typst", "#ref(<" .. id .. ">);") end
  if not labels[id] then error("The report refers to " .. id .. ", which it does not hold.") end
  return pandoc.Link(pandoc.Str(labels[id]), "#" .. id)
end

return { { Table = number_table, Figure = number_figure }, { Cite = resolve } }
