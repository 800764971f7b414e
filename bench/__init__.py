"""Speed, memory and fidelity measurements. Run `python -m bench --help`."""
