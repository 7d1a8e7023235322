from phlock.cli import main

main()
