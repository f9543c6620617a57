from gentwin.cli import main

main()
