from rands_fast.cli.main import main

main()
