import sys

from sb60_bringup.entry import sb60

sys.exit(sb60())
