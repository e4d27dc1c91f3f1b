import sys

from sb60_bringup.cli import main

sys.exit(main())
