from phlock_edge.cli import main

main()
