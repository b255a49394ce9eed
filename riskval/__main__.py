from riskval.cli import main

main()
