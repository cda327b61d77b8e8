// The look of the article and the handout.
#let top-margin = 22mm
#set page(paper: "a4", margin: (x: 23mm, y: top-margin), numbering: "1")
#set text(font: "New Computer Modern", size: 10pt, lang: "en")
#set par(justify: true)
#show heading: set block(above: 1.4em, below: 0.9em)
#show raw: set text(size: 7.8pt)
#show raw.where(block: true): block.with(width: 100%, inset: 4pt, fill: luma(96%), breakable: false)
#show figure: set block(above: 1.2em, below: 1.2em)
#show figure.caption: it => align(left, text(size: 9pt, it))
#show figure.where(kind: table): set block(breakable: true)
// A table starts only where its caption, its heading and a few rows have room.
#let start-of-table = 45mm
#show figure.where(kind: table): it => {
  block(breakable: false, height: start-of-table, above: 1.2em, below: 0pt)
  v(-start-of-table - 1.2em)
  it
}
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption: set block(sticky: true)
#set table(stroke: (_, y) => (bottom: if y == 0 { 0.6pt } else { 0.2pt + gray }))
#show table: set text(size: 8.5pt)
#show table: set par(justify: false)
#set table(inset: (x: 4pt, y: 3.5pt))
// A short table stays on one page.
#show table: it => layout(room => block(breakable: measure(it, width: room.width).height > 60mm, it))

// MathJax draws the formulas. A piece of one has a file, and its width, ascent and depth in em.
#let margin = 20  // Around the formula in each file, in em.
#let capital-height = 0.683  // A line of text is this high, in em.
#let text-height = 297mm - 2 * top-margin

// A piece in type of this size. Its ink may reach into the gap between two lines, by `slack`.
#let drawn(piece, size, slack: 0pt) = {
  let above = calc.max(piece.ascent * size - slack, capital-height * text.size)
  let below = calc.max(piece.depth * size - slack, 0pt)
  let picture = std.image(
    piece.file,
    width: (piece.width + 2 * margin) * size,
    height: (piece.ascent + piece.depth + 2 * margin) * size,
  )
  let placed = place(top + left, dx: -margin * size, dy: above - (piece.ascent + margin) * size, picture)
  box(width: piece.width * size, height: above + below, baseline: below, placed)
}
// The size of type in which a formula fits the room. Typst would let it run off the page in silence.
#let fitting(width, height, room) = calc.min(text.size, room / calc.max(width, 1), text-height / calc.max(height, 1))
#let in-line(..pieces) = pieces.pos().map(piece => box(layout(room => {
  let size = fitting(piece.width, piece.ascent + piece.depth, room.width)
  drawn(piece, size, slack: 0.6 * par.leading.to-absolute())
}))).join()
#let displayed(body, ..rest) = layout(room => {
  let numbers = rest.at(0, default: none)
  let beside = if numbers == none { 0 } else { numbers.width + 1 }
  let size = fitting(body.width + beside, body.ascent + body.depth, room.width)
  if numbers == none { return align(center, block(drawn(body, size))) }
  // The formula stays in the middle, unless its numbers need that room.
  let columns = (1fr, auto, calc.max((room.width - body.width * size) / 2, beside * size))
  grid(columns: columns, none, drawn(body, size), align(right, drawn(numbers, size)))
})

// A bookmark shows the text of its heading, and no picture.
#let bookmarked(formula, plain) = formula + box(place(hide(plain)))

// A picture keeps its shape, and shrinks until it fits the page.
#let image(name, width: auto, height: auto, ..rest) = layout(room => {
  let size = measure(std.image(name))
  let aspect = size.width / size.height
  let absolute(value) = (value + 0% + 0pt).ratio * room.width + (value + 0% + 0pt).length.to-absolute()
  let wanted = if width != auto { absolute(width) } else if height != auto { aspect * absolute(height) } else { size.width }
  std.image(name, width: calc.min(wanted, room.width, aspect * 200mm), ..rest)
})
// A figure of the notebooks, which is at most 7 inches wide.
#let scaled(factor, body) = align(center, scale(factor, reflow: true, box(width: 7in, body)))
// Pandoc's name for a rule.
#let horizontalrule = line(length: 100%, stroke: 0.4pt + gray)

// The lesson may be in any language, and its figures have no numbers on the site either.
#let lesson(body) = {
  set text(hyphenate: false)
  set figure(numbering: none)
  body
}
#let exercise(body) = block(breakable: false)[
  #body
  #block(width: 100%, height: 30mm, stroke: 0.4pt + gray, above: 0.6em)
]

#let article(body) = {
  set text(size: 10.5pt)
  set heading(numbering: "1.1")
  body
}
#let front(title, subtitle) = {
  set document(title: title)
  align(center, block(below: 1.6em)[
    #text(size: 15pt, weight: "bold", hyphenate: false, par(justify: false, title))
    #subtitle
  ])
}
#let references(body) = {
  heading(numbering: none)[References]
  set text(size: 9pt)
  set enum(numbering: "[1]")
  body
}
