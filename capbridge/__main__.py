from capbridge.cli import main

main()
