"""Where the editor's controls lie, at its default size."""

LIVE, STUDIO = (42, 599), (42, 649)
PITCH_VALUE = (281, 655)
CURVE_STROKE = (1030, 200), (1045, 320)
ADVANCED = (180, 567)

# With Advanced unfolded.
TRACKER_MENU, MQ = (284, 654), (250, 525)
REFINE_MENU, LP = (449, 654), (435, 571)
WINDOW_VALUE = (630, 654)

# In the Player's.
SOUND_BROWSER = (420, 22)
FIRST_OF_YOURS = (470, 84)
BOX_OVER_2_KHZ = (400, 170), (500, 265)
