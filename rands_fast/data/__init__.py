"""Reading tables of replications. Private: use `rands_fast.read_replications`.

The steps, in order:

    files, workbook, frames   bytes or objects to a `Sheet` of cells
    tools                     a simulation tool's own framing, known by its signature
    body, summaries           the body, without titles, units and summaries
    roles                     which columns are systems, replications, time and output
    pivot                     a column of replications for each system

What is left out is reported. Where two readings are plausible, the table is refused with the flags for each.
"""
