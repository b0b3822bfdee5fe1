# The paper's display: a 55-inch LG OLED55CX television, calibrated to be linear.
#
# These numbers are NOMINAL: nobody measured them on your screen. Before you collect data, make
# a profile of your own with `nest-lab calibrate`, and name it under `display:` in your config.
name: lg-oled55cx
nominal: true
resolution: [3840, 2160]  # pixels
width_cm: 121.0           # of the picture, without the frame
distance_cm: 62           # from the eyes to the centre of the screen
refresh_hz: 120
bits: 8                   # 10 if the graphics card, the cable and the screen all carry it
luminance: {peak: 170, gamma: 1.0}  # cd/m²; or photometer readings: {table: readings.csv}
