"""Process control: charts of each mill's lots, their baselines, disc changes and drift alerts."""
