// Lays out a Document (document.py), whose blocks are described in blocks.py. dossier.html does the same for HTML.
#let data = json("dossier.json")
#let grid-line = 0.4pt + luma(150)
#let red = rgb("#b3261e")
#let status-colours = (compliant: rgb("#1e6b3a"), violation: red, unknown: rgb("#8a5a00"))

#set document(title: data.title + ". " + data.subtitle)
#set text(font: "DejaVu Sans", size: 9pt, lang: sys.inputs.language)
#set par(leading: 0.55em)
#set page(paper: "a4", margin: (left: 20mm, right: 10mm, top: 15mm, bottom: 18mm), footer: context {
  set text(7pt, fill: luma(80))
  data.footer
  h(1fr)
  counter(page).display("1 / 1", both: true)
})
#show heading.where(level: 1): set text(11pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.8em)
#show heading.where(level: 2): set text(9pt)
#show heading.where(level: 2): set block(above: 1.4em, below: 0.7em)

// An ordinary word, which Typst can hyphenate, as opposed to a code or a file name.
#let prose = regex("^\\W?\\p{L}\\p{Ll}{1,24}\\W?(\u{a0}.{1,3})?$")

// The text, in which any other word that is too long for the width may break anywhere, and so never overruns it.
// A character is taken to be 0.235 mm wide for each point of its size.
#let fitted(words, width-mm, size-pt) = {
  let max-length = calc.max(int(width-mm / (size-pt * 0.235)), 3)
  let fits(word) = word.clusters().len() <= max-length or word.match(prose) != none
  let parts = words.split(" ")
  if parts.all(fits) { words } else { parts.map(word => if fits(word) { word } else { word.clusters().map(box).join() }).join(" ") }
}

// The text is 180 mm wide, and a cell has 1 mm of padding on each side.
#let cell(value, column) = if value == none {
  text(fill: red, style: "italic", data.missing)
} else {
  fitted(value, column.width * 180 - 2, 7.5)
}

#let table-of(part) = {
  set text(7.5pt, hyphenate: true)
  let is-form = part.head.len() == 0
  let head = if is-form { () } else { (table.header(..part.head.map(title => text(7pt, title))),) }
  block(breakable: part.rows.len() > 10, table(
    columns: part.columns.map(column => column.width * 100%),
    align: (x, y) => horizon + if part.columns.at(x).text { left } else { right },
    fill: (x, y) => if (if is-form { x } else { y }) == 0 { luma(240) },
    inset: (x: 1mm, y: 1.1mm),
    stroke: grid-line,
    ..head,
    ..part.rows.map(row => row.zip(part.columns).map(pair => table.cell(breakable: false, cell(..pair)))).flatten(),
  ))
}

#let paragraph(part) = {
  let words = fitted(part.text, 120, 9)
  if part.style in status-colours {
    block(width: 100%, inset: 3mm, stroke: 1.2pt + status-colours.at(part.style), strong(words))
  } else if part.style == "formula" {
    block(width: 100%, sticky: true, inset: (y: 1mm), align(center, emph(words)))
  } else if part.style == "note" {
    block(sticky: true, text(8pt, fill: luma(60), words))
  } else {
    par(words)
  }
}

#align(center, {
  text(14pt, strong(data.title))
  parbreak()
  text(11pt, fitted(data.subtitle, 120, 11))
})

#for part in data.blocks {
  if part.type == "heading" {
    if part.new_page { pagebreak(weak: true) }
    heading(level: part.level, fitted(part.text, 120, 11))
  } else if part.type == "paragraph" {
    paragraph(part)
  } else if part.type == "table" {
    table-of(part)
  } else if part.type == "figure" {
    block(breakable: false, {
      image(bytes(part.svg), format: "svg", width: part.width_mm * 1mm, alt: part.caption)
      block(above: 1.5mm, text(8pt, fitted(part.caption, 120, 8)))
    })
  } else {
    block(breakable: false, inset: (top: 11mm), grid(
      columns: (1fr,) * part.labels.len(),
      gutter: 10mm,
      ..part.labels.map(label => block(width: 100%, stroke: (top: 0.5pt), inset: 1mm, text(7.5pt, label))),
    ))
  }
}
