Creator "these tests"
graph [
  directed 1
  comment "brackets ] and # are text here"
  node [ id 1 label "Troms&#248;" graphics [ x 18.96 y 69.65 ] ]
  node [ id 2 label "Bod&#248;" graphics [ x 14.4 y 67.28 ] ]
  node [ id 3 label "Lule&aring;" graphics [ x 22.15 y 65.58 ] ]
  node [ id 4 label "Ume&aring;" graphics [ x 20.26 y 63.83 ] ]
  edge [ source 1 target 2 capacity 1200.5 cost 2 ]
  edge [ source 1 target 2 capacity 300 cost 3 ]
  edge [ source 2 target 4 capacity 1000 cost 1 ]
  edge [ source 1 target 3 capacity 400 cost 4 ]
  edge [ source 3 target 4 capacity 2500 cost 1.5 ]
  edge [ source 2 target 3 capacity 250 cost 1 ]
]
