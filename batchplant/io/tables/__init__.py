"""Tables as people save them: from bytes to cells, from cells to the first table, and from that to times."""
