"""How well models stand in for a trace: the measuring, the verdict, the tables and the page."""
