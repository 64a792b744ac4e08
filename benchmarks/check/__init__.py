"""The part of the benchmark about Check and Mend."""
