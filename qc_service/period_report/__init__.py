"""The report on a month or another period: counted once, laid out once, and written as a page, xlsx or PDF."""
