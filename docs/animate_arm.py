"""Makes the README's animation: `python docs/animate_arm.py docs/manipulator.gif`."""

import sys

import mujoco
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from symmpc_ros.apps.manipulator.plot import draw_polytope
from symmpc_ros.runs.scenario import load_scenario
from symmpc_ros.runs.simulation import simulate

LOW, HIGH = np.array([-0.15, -0.55, -0.02]), np.array([1.1, 0.55, 0.8])
TICKS_PER_FRAME = 4

scenario = load_scenario("manipulator_arm", ["steps=476"])
log, model = simulate(scenario), mujoco.MjModel.from_xml_path(scenario.controller.arm_model)
data, frames = mujoco.MjData(model), []
for tick, state in list(zip(log.ticks, log.states, strict=False))[::TICKS_PER_FRAME]:
    if (view := tick.view) is None:
        continue
    canvas = FigureCanvasAgg(Figure(figsize=(6.4, 3.8), dpi=100))
    axes = canvas.figure.add_axes((0, 0.05, 1, 1), projection="3d", computed_zorder=False)
    for name, colour, alpha in (("fixture 1", "grey", 0.12), ("hand", "C3", 0.3)):
        draw_polytope(axes, np.column_stack(view.obstacles[name][0]), LOW, HIGH, colour, alpha)
    data.qpos[:] = state.signals["joints"]
    mujoco.mj_kinematics(model, data)
    links = np.vstack([data.xpos[1:], data.site_xpos])
    axes.plot(*links.T, color="0.35", linewidth=7, solid_capstyle="round")
    axes.plot(*links[[1, 2, 4]].T, "o", color="0.75", markersize=5)
    axes.plot(*view.path.T, color="C0", linewidth=2)
    axes.plot(*view.goal[:, None], "*", color="C2", markersize=14)
    axes.plot(*links[-1:].T, "o", color="C0", markersize=10)
    axes.set(xlim=(LOW[0], HIGH[0]), ylim=(LOW[1], HIGH[1]), zlim=(LOW[2], HIGH[2]))
    axes.set_box_aspect(HIGH - LOW, zoom=1.35)
    axes.view_init(elev=20, azim=-42)
    axes.set_axis_off()
    canvas.figure.text(0.02, 0.94, view.notice.partition(":")[0], color="C1", size=12)
    for artist in axes.get_children():
        artist.set_clip_on(False)
    canvas.draw()
    frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
palette = frames[len(frames) * 3 // 4].quantize(48)
first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
milliseconds = 1000 * TICKS_PER_FRAME * scenario.controller.period
first.save(sys.argv[1], save_all=True, append_images=rest, duration=milliseconds, loop=0)
