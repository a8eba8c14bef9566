"""Reads a folder of CSV files, as spreadsheets write them."""
