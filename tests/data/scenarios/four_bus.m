function mpc = four_bus
% A made-up case: gaps in the bus numbers, a transformer, a shunt and both kinds of cost.
mpc.version = '2';
mpc.baseMVA = 100;

%% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	4	1	80.5	10	0	0	1	1	0	230	1	1.1	0.9;
	20	1	120	20	2.5	0	2	1	0	230	1	1.1	0.9;
	35	1	60	5	0	0	2	1	0	230	1	1.1	0.9;
];

%% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	0	0	1	100	1	300	0;
	35	0	0	0	0	1	100	1	200	10;
];

%% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	4	0	0.1	0	0	0	0	0	0	1	-360	360;
	1	20	0	0.2	0	70	0	0	1.05	0	1	-360	360;
	4	20	0	0.1	0	0	0	0	0	0	1	-360	360;
	20	35	0	0.05	0	150	0	0	0	0	1	-360	360;
];

mpc.gencost = [
	2	0	0	3	0.02	12	100	0	0	0;
	1	0	0	3	10	250	100	2500	200	6500;
];
