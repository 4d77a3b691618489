"""The open vehicle routing problem of section 4.2.4, and engines that solve it."""
