"""The slow structure of a series: its outages, its daily and weekly cycles, and its trend."""
