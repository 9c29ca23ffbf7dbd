the text of grammar.y
