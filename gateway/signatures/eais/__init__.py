"""The XML signature of the Russian customs service (EAIS signature rules, edition 3.2)."""
