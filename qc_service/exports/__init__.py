"""A lot list as CSV or xlsx, a lot's internal report as PDF, and the PDF and xlsx tools that other packages share."""
