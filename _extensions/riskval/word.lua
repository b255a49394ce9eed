-- Gives the report's classes the styles of the reference document, and Word its contents.

local stringify = pandoc.utils.stringify
local STATUS = { green = true, amber = true, red = true, not_evaluated = true }
local STYLES = { ["small-print"] = "Small Print", links = "Small Print", opinion = "Opinion" }
local TEXT_WIDTH = 15.8 -- cm

local function xml(text) return pandoc.RawInline("openxml", text) end
local function styled(style, block) return pandoc.Div(block, { ["custom-style"] = style }) end

-- Word needs a bitmap, which the run folder holds beside each SVG.
local function bitmap(image)
  local png = image.src:gsub("%.svg$", ".png")
  local file = io.open(png, "rb")
  if file then
    file:close()
    image.src = png
  end
  return image
end

-- Quarto puts a float into a table of one cell. That cell's alignment overrides the columns', and
-- its caption does not stay with it.
local function unwrapped(table)
  local rows = #table.bodies == 1 and table.bodies[1].body or {}
  local cell = #rows == 1 and #rows[1].cells == 1 and rows[1].cells[1].contents
  local float = cell and #cell == 1 and cell[1].t == "Div" and cell[1]
  if not (float and (float.identifier:find("^tbl%-") or float.identifier:find("^fig%-"))) then return end
  for place, block in ipairs(float.content) do
    local first = block.t == "Para" and block.content[1]
    if first and first.t == "RawInline" and first.text:find("<w:pPr>") then
      block.content:remove(1)
      float.content[place] = styled(place == 1 and "Table Caption" or "Image Caption", block)
    end
  end
  return float
end

local classes = {
  Image = function(image)
    local share = tonumber((image.attributes.width or ""):match("^(%d+)%%$") or "")
    if share then image.attributes.width = ("%.2fcm"):format(TEXT_WIDTH * share / 100) end
    return bitmap(image)
  end,
  Span = function(span)
    local status = span.classes:includes("status") and span.classes:find_if(function(c) return STATUS[c] end)
    if status then return pandoc.Span(span.content, { ["custom-style"] = "Status " .. status }) end
  end,
  Div = function(div)
    local name = div.classes:find_if(function(c) return STYLES[c] end)
    if name then return styled(STYLES[name], div.content) end
    -- Both styles stay on one page with what follows.
    local kept = div.identifier:find("^fig%-") and "Captioned Figure" or div.classes:includes("facts") and "Facts"
    if kept then
      return div:walk({ Plain = function(plain) return styled(kept, pandoc.Para(plain.content)) end })
    end
  end,
}

local function field(code, dirty)
  return xml(
    ('<w:r><w:fldChar w:fldCharType="begin"%s/></w:r><w:r><w:instrText>%s</w:instrText></w:r>')
      :format(dirty and ' w:dirty="true"' or "", code) .. '<w:r><w:fldChar w:fldCharType="separate"/></w:r>'
  )
end
local FIELD_END = xml('<w:r><w:fldChar w:fldCharType="end"/></w:r>')

-- The entries are written out, so that they show before Word has updated the field.
local function with_contents(blocks)
  local entries, depth = pandoc.List(), 1
  blocks = blocks:walk({
    Header = function(header)
      if header.level > 2 or header.classes:includes("unlisted") then return nil end
      local number = 900000 + #entries
      local line = { xml(('<w:hyperlink w:anchor="_Toc%d">'):format(number)) } .. header.content
        .. { xml("<w:r><w:tab/></w:r>"), field("PAGEREF _Toc" .. number), pandoc.Str("–"), FIELD_END, xml("</w:hyperlink>") }
      entries:insert({ level = header.level, line = pandoc.Inlines(line) })
      depth = math.max(depth, header.level)
      header.content:insert(xml(
        ('<w:bookmarkStart w:id="%d" w:name="_Toc%d"/><w:bookmarkEnd w:id="%d"/>'):format(number, number, number)
      ))
      return header
    end,
  })
  if #entries == 0 then return blocks end
  entries[1].line:insert(1, field(('TOC \\o "1-%d" \\h \\z'):format(depth), true))
  entries[#entries].line:insert(FIELD_END)
  local contents = { styled("Contents Heading", pandoc.Para("Contents")) }
    .. entries:map(function(entry) return styled("toc " .. entry.level, pandoc.Para(entry.line)) end)
  return blocks:walk({
    Div = function(div) return div.classes:includes("contents") and contents or nil end,
  })
end

-- The masthead is the subtitle, which Pandoc sets before any table of contents.
local function masthead(meta)
  local lines, details = pandoc.List(), pandoc.List()
  local function add(text) lines:extend({ pandoc.LineBreak(), text }) end
  add(pandoc.Str(stringify(meta.kicker)))
  if meta.subtitle then add(pandoc.Str(stringify(meta.subtitle))) end
  if meta["draft-mark"] then details:insert("DRAFT") end
  if meta.classification then details:insert(stringify(meta.classification)) end
  for _, detail in ipairs(meta.masthead) do
    details:insert(stringify(detail.label) .. ": " .. stringify(detail.value))
  end
  if #details > 0 then add(pandoc.Str(table.concat(details, " · "))) end
  if meta.notice then add(pandoc.Strong(stringify(meta.notice))) end
  if meta["firm-logo"] then
    add(bitmap(pandoc.Image("Logo", stringify(meta["firm-logo"]), "", { height = "1.3cm" })))
  end
  if #lines > 0 then
    lines:remove(1)
    meta.subtitle = pandoc.Inlines(lines)
  end
  meta.masthead = nil
end

function Pandoc(doc)
  doc.blocks = doc.blocks:walk({ Table = unwrapped }):walk(classes)
  if doc.blocks:find_if(function(b) return b.t == "Div" and b.classes:includes("contents") end) then
    doc.blocks = with_contents(doc.blocks)
  end
  masthead(doc.meta)
  return doc
end
