"""Plans a scenario, flies it with the mock fleet, prints the report and stays up for service calls."""

from pathlib import Path

from ament_index_python import get_package_share_directory
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

CONFIG = Path(get_package_share_directory("oadc_planner")) / "config"
ARGUMENTS = {
    "scenario": (str(CONFIG / "scenario.yaml"), "The scenario file"),
    "solver": ("", "memetic, ga, aco, greedy or exact; empty: as in params_file"),
    "speed_up": ("50", "Mission seconds per second of the clock"),
    "speed_factor": ("1", "The fleet's true speed over its planned speed"),
    "auto_replan": ("", "Replan when the inputs change or a UAV is lost; empty: as in params_file"),
    "params_file": (str(CONFIG / "planner.yaml"), "The planner's parameters"),
    "namespace": ("", "Namespace of every node"),
    "rviz": ("false", "Start RViz"),
    "use_sim_time": ("false", "Fly on the time published on /clock"),
    "report_file": ("", "Where to save the report as JSON"),
    "picture_file": ("", "Where to draw the routes: .png, .svg or .html"),
    "exit_when_done": ("false", "Exit after the report, with status 0 if all planned data arrived"),
}
TEXTS = ("scenario", "solver", "report_file", "picture_file")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations

    def parameters(*names: str) -> dict[str, ParameterValue]:
        # Without a type a value is read as YAML, which would garble a path that holds ': ' or ' #'.
        return {
            name: ParameterValue(LaunchConfiguration(name), value_type=str if name in TEXTS else None)
            for name in ("use_sim_time", *names)
            if given[name]
        }

    def node(executable: str, *sources: object) -> Node:
        return Node(
            package="oadc_planner",
            executable=executable,
            namespace=given["namespace"],
            parameters=list(sources),
            output="screen",
            output_format="{line}",
            on_exit=_end,
        )

    fleet = parameters("speed_up", "speed_factor", "report_file", "picture_file", "exit_when_done")
    return [
        node("scenario_node", parameters("scenario", "exit_when_done"), {"request_plan": True}),
        node("planner_node", given["params_file"], parameters("solver", "auto_replan")),
        node("fleet_node", fleet),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"],
            arguments=["-d", str(CONFIG / "sim.rviz")],
            parameters=[parameters()],
            condition=IfCondition(given["rviz"]),
        ),
    ]


def _end(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
    if context.is_shutdown:
        return None
    if event.returncode:
        # Only an exception gives `ros2 launch` an exit status other than 0.
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has ended")
