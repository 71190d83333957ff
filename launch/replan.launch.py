"""The simulation with trouble: a zone appears across a route, then a UAV fails. It takes sim's arguments."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, ThisLaunchFileDir
from launch_ros.actions import Node

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("speed_up", default_value="25", description="Mission seconds per second"),
            IncludeLaunchDescription(
                [ThisLaunchFileDir(), "/sim.launch.py"], launch_arguments={"auto_replan": "true"}.items()
            ),
            Node(
                package="oadc_planner",
                executable="incident_node",
                namespace=LaunchConfiguration("namespace"),
                output="screen",
                output_format="{line}",
            ),
        ]
    )
