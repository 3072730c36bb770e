"""Measuring methods: speed, metrics, comparisons and their report."""
