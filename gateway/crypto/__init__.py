"""One algorithm table, and the providers behind it. A failed primitive raises."""
