"""What kind of traffic this is: the findings, and their page."""
