"""Reads captures: files of packets with their headers."""
