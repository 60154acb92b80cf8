from trah_service.cli import main

main()
