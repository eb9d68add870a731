"""Reading tables of replications. Private: use `rands_fast.read_replications`.

A `Reading` gives each column its role. `steps` takes a table through these, in order:

    sources                      bytes or objects to a `Sheet` of cells
    proposer                     the table's body, and a reading of it. Nothing else looks at the words in headings
    summaries, repeats, pivot    apply the reading: a column of replications for each system
    checks                       tests on the numbers, which can withhold a guarantee

What is left out is reported, and so is a reading that was guessed. `refusals` words what cannot be read.
"""
