// The look of the article and the handout.
#let side-margin = 23mm
#set page(paper: "a4", margin: (x: side-margin, y: 22mm), numbering: "1")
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

// Typst would let a wide formula run off the page in silence. Under 6 pt it would be hard to read.
#let smallest-scale = 0.6
#let shrunk(formula, room) = {
  let width = measure(formula).width
  assert(smallest-scale * width <= room, message: "too wide")
  box(scale(room / width * 100%, reflow: true, box(width: width + 0.01pt, formula)))
}
#show math.equation.where(block: true): it => layout(room => {
  if measure(it).width <= room.width { it } else { shrunk(it, room.width) }
})
// Within a text, only what cannot be broken into lines, such as a matrix, overfills one.
#show math.equation.where(block: false): it => context {
  let room = page.width - 2 * side-margin
  if measure(par(justify: false, it), width: room).width < room { it } else { shrunk(it, room) }
}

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
