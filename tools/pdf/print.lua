-- A filter for pandoc, between the page's HTML and Typst.

-- <div data-typst="f">text</div> becomes #f[text].
function Div(div)
  local call = div.attributes.typst
  if not call then return div.content end
  local blocks = pandoc.Blocks({ pandoc.RawBlock("typst", "#" .. call .. "[") })
  blocks:extend(div.content)
  blocks:insert(pandoc.RawBlock("typst", "]"))
  return blocks
end

-- <span data-typst="f(x)"></span> becomes #f(x).
function Span(span)
  local call = span.attributes.typst
  if call then return pandoc.RawInline("typst", "#" .. call .. ";") end
end

-- Pandoc would escape straight quotation marks, and so keep Typst from curling them.
function Str(word)
  local inlines = pandoc.Inlines({})
  for text, marks in word.text:gmatch("([^'\"]*)(['\"]*)") do
    if text ~= "" then inlines:insert(pandoc.Str(text)) end
    if marks ~= "" then inlines:insert(pandoc.RawInline("typst", marks)) end
  end
  return inlines
end

-- Typst finds better widths for the columns than the equal ones that pandoc may assume.
function Table(grid)
  for _, column in ipairs(grid.colspecs) do column[2] = nil end
  return grid
end

-- Typst would join two lists that follow each other, and number the second on from the first.
function OrderedList(list)
  return { pandoc.RawBlock("typst", "#block["), list, pandoc.RawBlock("typst", "]") }
end
