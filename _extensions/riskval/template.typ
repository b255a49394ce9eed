$-- The embedded renderer's frame. Quarto has its own, which takes the same partials.
$-- The second half of a report is joined to the first, and so needs none.
$if(continued)$
$else$
$typst-template.typ()$

$typst-show.typ()$
$endif$

$body$
