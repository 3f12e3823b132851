"""Builds the nearest Basilisk simulation to a resolved gyrodyne scenario."""

import math
from typing import Any

import numpy as np
from Basilisk.architecture import bskLogging, messaging
from Basilisk.fswAlgorithms import (
    attTrackingError,
    dipoleMapping,
    hillPoint,
    inertial3D,
    inertialUKF,
    mrpFeedback,
    mtbMomentumManagementSimple,
    rwMotorTorque,
    stComm,
    tamComm,
    torque2Dipole,
    vscmgGimbalRateServo,
    vscmgVelocitySteering,
)
from Basilisk.simulation import (
    GravityGradientEffector,
    MtbEffector,
    coarseSunSensor,
    eclipse,
    exponentialAtmosphere,
    facetDragDynamicEffector,
    facetSRPDynamicEffector,
    imuSensor,
    magneticFieldCenteredDipole,
    magnetometer,
    reactionWheelStateEffector,
    simpleNav,
    spacecraft,
    sphericalHarmonicsGravityModel,
    starTracker,
    vscmgStateEffector,
)
from Basilisk.utilities import (
    RigidBodyKinematics,
    SimulationBaseClass,
    fswSetupVSCMGs,
    macros,
    simIncludeGravBody,
    simIncludeRW,
    simSetPlanetEnvironment,
)

import gyrodyne
from astro.constants import ASTRONOMICAL_UNIT_M, EARTH_J2, EARTH_RADIUS_M, MU
from gyrodyne.scenario import settings_of

IDENTITY = np.eye(3).ravel().tolist()


class Peer:
    """A spacecraft under gravity and its gradient, with its state recorded at 1 Hz."""

    def __init__(self, scenario: gyrodyne.Scenario) -> None:
        bskLogging.setDefaultLogLevel(bskLogging.BSK_ERROR)
        self.settings = settings = settings_of(scenario)
        self.simulation, self._kept = SimulationBaseClass.SimBaseClass(), list[Any]()
        step = macros.sec2nano(1 / settings.run.control_hz)
        task = self.simulation.CreateNewTask("task", step)
        self.simulation.CreateNewProcess("process").addTask(task)
        self.craft = self._add(spacecraft.Spacecraft())
        hub, inertia = self.craft.hub, np.array(settings.body.inertia_kg_m2)
        hub.mHub, hub.IHubPntBc_B = settings.body.mass_kg, inertia.tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = map(list, settings.orbit.state_at(settings.epoch))
        hub.sigma_BNInit = RigidBodyKinematics.EP2MRP(
            np.array(settings.initial.quaternion)
        ).tolist()
        hub.omega_BN_BInit = list(settings.initial.rate_rad_s)
        bodies = self._keep(simIncludeGravBody.gravBodyFactory())
        self.earth = bodies.createEarth()
        self.earth.isCentralBody, self.earth.mu = True, MU
        bodies.addBodiesTo(self.craft)
        gradient = self._add(GravityGradientEffector.GravityGradientEffector())
        gradient.addPlanetName(self.earth.planetName)
        self.craft.addDynamicEffector(gradient)
        self.navigation = self._add(simpleNav.SimpleNav())
        self.navigation.scStateInMsg.subscribeTo(self.craft.scStateOutMsg)
        self.states = self._add(self.craft.scStateOutMsg.recorder(macros.sec2nano(1)))
        self.vehicle = self._message("VehicleConfig", ISCPntB_B=inertia.ravel().tolist())

    def fly(self) -> float:
        """Run to the end. Returns the final tracking error in degrees."""
        self.simulation.InitializeSimulation()
        self.simulation.ConfigureStopTime(macros.sec2nano(self.settings.run.duration_s))
        self.simulation.ExecuteSimulation()
        error = np.linalg.norm(self.tracking.attGuidOutMsg.read().sigma_BR)
        return math.degrees(4 * math.atan(error))

    def hold_on_wheels(self) -> "Peer":
        self._add_wheels()
        self._add_control(self._inertial_reference(), self.navigation.attOutMsg, bandwidth=0.03)
        self.wheels.rwMotorCmdInMsg.subscribeTo(self._add_allocation().rwMotorTorqueOutMsg)
        return self

    def hold_on_gyrodynes(self) -> "Peer":
        cluster = self._add(vscmgStateEffector.VSCMGStateEffector(), priority=2)
        fswSetupVSCMGs.clearSetup()
        for unit in self.settings.gyrodynes:
            spin, gimbal, speed = np.array(unit.spin_axis), np.array(unit.gimbal_axis), 600.0
            across, rotor = np.cross(gimbal, spin), unit.momentum_nms / speed
            inertias = {"IG1": rotor, "IG2": rotor, "IG3": rotor, "IW1": rotor}
            inertias |= {"IW2": rotor / 2, "IW3": rotor / 2}
            axes = {"gsHat0_B": spin, "gtHat0_B": across, "ggHat_B": gimbal}
            unlimited = dict.fromkeys(("u_s_max", "u_g_max", "Omega_max", "gammaDot_max"), -1)
            unlimited |= dict.fromkeys(
                ("wheelLinearFrictionRatio", "gimbalLinearFrictionRatio"), -1
            )
            config = self._keep(messaging.VSCMGConfigMsgPayload())
            values = {name: axis.tolist() for name, axis in axes.items()} | inertias | unlimited
            for name, value in (values | {"Omega": speed, "gamma": unit.angle_rad}).items():
                setattr(config, name, value)
            cluster.AddVSCMG(config)
            fswSetupVSCMGs.create(
                **axes, **inertias, Omega0=speed, gamma0=unit.angle_rad, gammaDot0=0
            )
        self.craft.addStateEffector(cluster)
        parameters = self._keep(fswSetupVSCMGs.writeConfigMessage())
        self._add_control(self._inertial_reference(), self.navigation.attOutMsg, bandwidth=0.03)
        steering = self._add(vscmgVelocitySteering.VscmgVelocitySteering())
        steering.setMu(1e-9)
        steering.setW0_s([1e-3] * len(self.settings.gyrodynes))
        steering.setW_g([1.0] * len(self.settings.gyrodynes))
        steering.vscmgParamsInMsg.subscribeTo(parameters)
        steering.vehControlInMsg.subscribeTo(self.control.cmdTorqueOutMsg)
        steering.attNavInMsg.subscribeTo(self.navigation.attOutMsg)
        steering.attGuideInMsg.subscribeTo(self.tracking.attGuidOutMsg)
        steering.speedsInMsg.subscribeTo(cluster.speedOutMsg)
        servo = self._add(vscmgGimbalRateServo.VscmgGimbalRateServo())
        servo.setK_gammaDot(2.0)
        servo.vsmcgParamsInMsg.subscribeTo(parameters)
        servo.vscmgRefStatesInMsg.subscribeTo(steering.vscmgRefStatesOutMsg)
        servo.attInMsg.subscribeTo(self.navigation.attOutMsg)
        servo.speedsInMsg.subscribeTo(cluster.speedOutMsg)
        servo.cmdsOutMsg.write(messaging.VSCMGArrayTorqueMsgPayload())
        cluster.cmdsInMsg.subscribeTo(servo.cmdsOutMsg)
        return self

    def fly_mission(self) -> "Peer":
        """Nadir pointing on a filtered star tracker, with disturbances and magnetic unloading."""
        self._add_wheels()
        field, sun, shadow = self._add_surroundings()
        estimate, compass = self._add_sensors(field, sun, shadow)
        reference = self._add(hillPoint.hillPoint())
        reference.transNavInMsg.subscribeTo(self.navigation.transOutMsg)
        self._add_control(reference.attRefOutMsg, estimate, bandwidth=0.2)
        self.wheels.rwMotorCmdInMsg.subscribeTo(self._add_allocation().rwMotorTorqueOutMsg)
        self._add_unloading(field, compass)
        return self

    def _add_unloading(self, field: Any, compass: Any) -> None:
        torquers = self.settings.magnetorquers
        axes = np.array([each.axis for each in torquers]).T
        layout = self._message(
            "MTBArrayConfig",
            numMTB=len(torquers),
            GtMatrix_B=axes.ravel().tolist(),
            maxMtbDipoles=[each.max_dipole_a_m2 for each in torquers],
        )
        unloading = self._add(mtbMomentumManagementSimple.mtbMomentumManagementSimple())
        unloading.Kp = 0.002
        unloading.rwParamsInMsg.subscribeTo(self.wheel_layout)
        unloading.rwSpeedsInMsg.subscribeTo(self.wheels.rwSpeedOutMsg)
        dipole = self._add(torque2Dipole.torque2Dipole())
        dipole.tauRequestInMsg.subscribeTo(unloading.tauMtbRequestOutMsg)
        dipole.tamSensorBodyInMsg.subscribeTo(compass)
        mapping = self._add(dipoleMapping.dipoleMapping())
        mapping.steeringMatrix = np.linalg.pinv(axes).ravel().tolist()
        mapping.dipoleRequestBodyInMsg.subscribeTo(dipole.dipoleRequestOutMsg)
        mapping.mtbArrayConfigParamsInMsg.subscribeTo(layout)
        coils = self._add(MtbEffector.MtbEffector())
        coils.mtbCmdInMsg.subscribeTo(mapping.dipoleRequestMtbOutMsg)
        coils.mtbParamsInMsg.subscribeTo(layout)
        coils.magInMsg.subscribeTo(field)
        self.craft.addDynamicEffector(coils)

    def _keep(self, thing: Any) -> Any:
        self._kept.append(thing)
        return thing

    def _add(self, model: Any, priority: int = -1) -> Any:
        self.simulation.AddModelToTask("task", model, priority)
        return self._keep(model)

    def _message(self, kind: str, **fields: Any) -> Any:
        payload = getattr(messaging, f"{kind}MsgPayload")(**fields)
        return self._keep(getattr(messaging, f"{kind}Msg")().write(payload))

    def _add_wheels(self) -> None:
        factory = self._keep(simIncludeRW.rwFactory())
        for wheel in self.settings.wheels:
            factory.create(
                "custom",
                list(wheel.axis),
                Js=wheel.inertia_kg_m2,
                u_max=wheel.max_torque_nm,
                Omega_max=wheel.max_speed_rad_s / macros.RPM,
                Omega=wheel.speed_rad_s / macros.RPM,
            )
        self.wheels = self._add(reactionWheelStateEffector.ReactionWheelStateEffector(), priority=2)
        factory.addToSpacecraft("wheels", self.wheels, self.craft)
        self.wheel_layout = self._keep(factory.getConfigMessage())

    def _inertial_reference(self) -> Any:
        reference = self._add(inertial3D.inertial3D())
        reference.sigma_R0N = [0.0, 0.0, 0.0]
        return reference.attRefOutMsg

    def _add_control(self, reference: Any, estimate: Any, bandwidth: float) -> None:
        self.tracking = self._add(attTrackingError.attTrackingError())
        self.tracking.attNavInMsg.subscribeTo(estimate)
        self.tracking.attRefInMsg.subscribeTo(reference)
        self.control = control = self._add(mrpFeedback.mrpFeedback())
        inertia = np.trace(self.settings.body.inertia_kg_m2) / 3
        control.K, control.P, control.Ki = 4 * inertia * bandwidth**2, 2 * inertia * bandwidth, -1
        control.guidInMsg.subscribeTo(self.tracking.attGuidOutMsg)
        control.vehConfigInMsg.subscribeTo(self.vehicle)
        if self.settings.wheels:
            control.rwParamsInMsg.subscribeTo(self.wheel_layout)
            control.rwSpeedsInMsg.subscribeTo(self.wheels.rwSpeedOutMsg)

    def _add_allocation(self) -> Any:
        allocation = self._add(rwMotorTorque.rwMotorTorque())
        allocation.controlAxes_B = IDENTITY
        allocation.vehControlInMsg.subscribeTo(self.control.cmdTorqueOutMsg)
        allocation.rwParamsInMsg.subscribeTo(self.wheel_layout)
        return allocation

    def _add_surroundings(self) -> tuple[Any, Any, Any]:
        state = self.craft.scStateOutMsg
        harmonics = self._keep(sphericalHarmonicsGravityModel.SphericalHarmonicsGravityModel())
        harmonics.muBody, harmonics.radEquator, harmonics.maxDeg = MU, EARTH_RADIUS_M, 2
        harmonics.cBar = [[1.0], [0.0, 0.0], [-EARTH_J2 / math.sqrt(5), 0.0, 0.0]]
        harmonics.sBar = [[0.0], [0.0, 0.0], [0.0, 0.0, 0.0]]
        self.earth.gravityModel = harmonics
        field = self._add(magneticFieldCenteredDipole.MagneticFieldCenteredDipole())
        simSetPlanetEnvironment.centeredDipoleMagField(field, "earth")
        field.addSpacecraftToModel(state)
        air = self._add(exponentialAtmosphere.ExponentialAtmosphere())
        simSetPlanetEnvironment.exponentialAtmosphere(air, "earth")
        air.addSpacecraftToModel(state)
        sun = self._message("SpicePlanetState", PositionVector=[ASTRONOMICAL_UNIT_M, 0, 0])
        shadow = self._add(eclipse.Eclipse())
        shadow.addSpacecraftToModel(state)
        shadow.addPlanetToModel(self._message("SpicePlanetState", PlanetName="earth"))
        shadow.sunInMsg.subscribeTo(sun)
        drag = self._add(facetDragDynamicEffector.FacetDragDynamicEffector())
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
        light = self._add(facetSRPDynamicEffector.FacetSRPDynamicEffector())
        light.sunInMsg.subscribeTo(sun)
        light.sunEclipseInMsg.subscribeTo(shadow.eclipseOutMsgs[0])
        facets = self.settings.surface.all_facets()
        light.setNumFacets(len(facets))
        for each in facets:
            normal, centre = list(each.normal), list(each.centre_m)
            drag.addFacet(each.area_m2, each.drag_coefficient, normal, centre)
            light.addFacet(
                each.area_m2, np.eye(3), normal, [0, 0, 0], centre, each.diffuse, each.specular
            )
        self.craft.addDynamicEffector(drag)
        self.craft.addDynamicEffector(light)
        return field.envOutMsgs[0], sun, shadow.eclipseOutMsgs[0]

    def _add_sensors(self, field: Any, sun: Any, shadow: Any) -> tuple[Any, Any]:
        state = self.craft.scStateOutMsg
        gyro = self._add(imuSensor.ImuSensor())
        gyro.PMatrixGyro = (1e-5 * np.eye(3)).tolist()
        gyro.scStateInMsg.subscribeTo(state)
        for axis in np.vstack([np.eye(3), -np.eye(3)]):
            cell = self._add(coarseSunSensor.CoarseSunSensor())
            cell.nHat_B, cell.senNoiseStd = axis.tolist(), 0.005
            cell.stateInMsg.subscribeTo(state)
            cell.sunInMsg.subscribeTo(sun)
            cell.sunEclipseInMsg.subscribeTo(shadow)
        compass = self._add(magnetometer.Magnetometer())
        compass.senNoiseStd = [3e-8] * 3
        compass.stateInMsg.subscribeTo(state)
        compass.magInMsg.subscribeTo(field)
        compass_driver = self._add(tamComm.tamComm())
        compass_driver.dcm_BS = IDENTITY
        compass_driver.tamInMsg.subscribeTo(compass.tamDataOutMsg)
        tracker = self._add(starTracker.StarTracker())
        tracker.PMatrix = (5e-5 * np.eye(3)).tolist()
        tracker.scStateInMsg.subscribeTo(state)
        tracker_driver = self._add(stComm.stComm())
        tracker_driver.dcm_BP = IDENTITY
        tracker_driver.stSensorInMsg.subscribeTo(tracker.sensorOutMsg)
        tracker_driver.stAttOutMsg.write(messaging.STAttMsgPayload())
        return self._add_filter(tracker_driver.stAttOutMsg), compass_driver.tamOutMsg

    def _add_filter(self, attitude: Any) -> Any:
        filter_ = self._add(inertialUKF.inertialUKF())
        filter_.alpha, filter_.beta, filter_.kappa, filter_.switchMag = 0.02, 2.0, 0.0, 1.2
        filter_.stateInit = [*np.ravel(self.craft.hub.sigma_BNInit), 0.0, 0.0, 0.0]
        filter_.covarInit = np.diag([1e-2] * 3 + [1e-3] * 3).ravel().tolist()
        filter_.qNoise = np.diag([1e-10] * 3 + [1e-9] * 3).ravel().tolist()
        tracker = self._keep(inertialUKF.STMessage())
        tracker.noise = (1e-8 * np.eye(3)).ravel().tolist()
        filter_.STDatasStruct.STMessages, filter_.STDatasStruct.numST = [tracker], 1
        filter_.STDatasStruct.STMessages[0].stInMsg.subscribeTo(attitude)
        filter_.massPropsInMsg.subscribeTo(self.vehicle)
        filter_.rwParamsInMsg.subscribeTo(self.wheel_layout)
        filter_.rwSpeedsInMsg.subscribeTo(self.wheels.rwSpeedOutMsg)
        filter_.gyrBuffInMsg.subscribeTo(self._message("AccData"))
        filter_.navStateOutMsg.write(messaging.NavAttMsgPayload())
        return filter_.navStateOutMsg
