"""Tests of the assumption on which a family rests."""
