from fishnet_service.cli import main

main()
