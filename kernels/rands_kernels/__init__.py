"""The compiled half of rands-fast. Private: nothing here is promised to stay."""
