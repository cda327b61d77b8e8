-- A filter for pandoc, which mends the Typst that it writes for a formula.

-- Pandoc calls these characters by names that Typst has removed or deprecated.
local CHARACTERS = {
  ["Kai"] = "Ϗ", ["angle.oblique"] = "⦦", ["angle.right.sq"] = "⦜", ["angle.spheric.top"] = "⦡",
  ["backslash.circle"] = "⦸", ["bar.v.circle"] = "⦶", ["brace.l.double"] = "⦃",
  ["brace.r.double"] = "⦄", ["bracket.l.double"] = "⟦", ["bracket.r.double"] = "⟧",
  ["dash.circle"] = "⊝", ["div.circle"] = "⨸", ["dot.circle"] = "⊙", ["dot.circle.big"] = "⨀",
  ["eq.circle"] = "⊜", ["franc"] = "₣", ["gimmel"] = "ג", ["gt.circle"] = "⧁", ["gt.tri"] = "⊳",
  ["gt.tri.eq"] = "⊵", ["gt.tri.eq.not"] = "⋭", ["gt.tri.not"] = "⋫", ["integral.sect"] = "⨙",
  ["join"] = "⨝", ["join.l"] = "⟕", ["join.l.r"] = "⟗", ["join.r"] = "⟖", ["kai"] = "ϗ",
  ["lt.circle"] = "⧀", ["lt.tri"] = "⊲", ["lt.tri.eq"] = "⊴", ["lt.tri.eq.not"] = "⋬",
  ["lt.tri.not"] = "⋪", ["minus.circle"] = "⊖", ["parallel.circle"] = "⦷",
  ["paren.l.double"] = "⦅", ["paren.r.double"] = "⦆", ["perp.circle"] = "⦹",
  ["planck.reduce"] = "ħ", ["plus.circle.arrow"] = "⟴", ["quote.angle.l.double"] = "«",
  ["quote.angle.l.single"] = "‹", ["quote.angle.r.double"] = "»", ["quote.angle.r.single"] = "›",
  ["sect"] = "∩", ["sect.and"] = "⩄", ["sect.big"] = "⋂", ["sect.dot"] = "⩀",
  ["sect.double"] = "⋒", ["sect.sq"] = "⊓", ["sect.sq.big"] = "⨅", ["sect.sq.double"] = "⩎",
  ["shell.l.double"] = "⟬", ["shell.r.double"] = "⟭", ["shin"] = "ש", ["tack.b.double"] = "⫪",
  ["tack.l.double"] = "⫤", ["tack.r.double"] = "⊨", ["tack.r.double.not"] = "⊭",
  ["tack.t.double"] = "⫫", ["times.circle"] = "⊗", ["times.circle.big"] = "⨂",
  ["image"] = "⊷",  -- This name print.typ has taken.
}

local mended = re.compile([=[
  formula <- {~ part* ~}
  part    <- rewritten / scaled / hidden / bar / brace / escape / string / name -> characters / .

  -- These complete what paper_tex.py begins.
  rewritten <- cases / opening / closing / matrix / space
  cases   <- '(upright("⦃") { mat(delim: "||"' -> '\{ mat(delim: #none, align: #left, column-gap: #1em'
  opening <- '(upright("⦃") ' -> '' anybar?
  closing <- (anybar ' ')? 'upright("⦄")]' -> ''
  matrix  <- 'delim: "||"' -> 'delim: #none'
  space   <- (' '? '#h(0em)') -> '' / ('#h(' {'-'? [0-9]+} 'em)') -> '#h(%1em / 18)'

  -- Pandoc steps out of the formula for these two, so that a name would be printed as a word.
  scaled  <- ('#scale(x: ' {[0-9]+} '%, y: ' [0-9]+ '%)[' inside ']') -> 'stretch(%2, size: #%1%%)'
  hidden  <- ('#hide[' inside ']') -> '#hide($%1$)'
  inside  <- {~ nested* ~}
  nested  <- '[' nested* ']' / !']' part

  -- Typst would set a bar as a relation, with wide gaps, and look for the partner of a brace.
  bar     <- anybar -> 'class("normal", %0)'
  anybar  <- '\|' / 'parallel' ![.a-z]
  brace   <- [{}] -> '\%0'

  escape  <- '\' .
  string  <- '"' (escape / [^"])* '"'
  name    <- [a-zA-Z]+ ('.' [a-zA-Z]+)*
]=], { characters = CHARACTERS })

function Math(formula)
  local document = pandoc.Pandoc(pandoc.Plain(formula))
  local written = pandoc.write(document, "typst", { wrap_text = "none" }):gsub("\n$", "")
  return pandoc.RawInline("typst", mended:match(written))
end
