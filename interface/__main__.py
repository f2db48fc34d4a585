from sustat.cli.main import main

main()
