-- A SQLite ledger with all that schema version 4 added. Never change this file.
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('4');
CREATE TABLE answers (
	ledger TEXT NOT NULL, 
	customer TEXT NOT NULL, 
	"key" TEXT NOT NULL, 
	digest BLOB NOT NULL, 
	answer BLOB NOT NULL, created BIGINT DEFAULT '1798558800' NOT NULL, 
	PRIMARY KEY (ledger, customer, "key")
);
INSERT INTO "answers" VALUES('default','','key 7',X'B993E893559C63A47CDC4E279D68EEB29D662CED05A71C85FD82E846FF2AC48C',X'0A203638363161616362356336326266386363636332303132383031333762333534',1717642800);
INSERT INTO "answers" VALUES('default','','key 8',X'EC64A43443E466CBBD115FD0985C6831836E98ABB941EC313E393D5A0E30DCC1',X'0A203861343136343265316636346332303566346261343639643466356330303731',1717642800);
INSERT INTO "answers" VALUES('default','local','key 9',X'4BEE5E46C938B6F1FE59C9E474FEA27A5D0330DF304E66F372C82FE3F30FA092',X'0AD2010ACF010A056C6F63616C12056E616D65641A430A056E616D65641201411A014422086E6578742D646179290000000000002440320608C0E884B306390000000000006940420608E08187B3064A0608E08187B30658012001290000000000006940320608E08187B3063A420A025432120A323032342D30362D30361A01412201442A0608A09186B306320608C0C986B3063A0970696767796261636B420608C88C86B306490000000000006940420608C0C986B3065100000000000024405801620608B0CC84B3066A0608B0CC84B3067001',1717642800);
INSERT INTO "answers" VALUES('default','local','key 10',X'E4A09F5DF2EC191293B95A92E86044397E2D595801FBA562A6EC39BE47F7E714',X'0ACB010AC8010A056C6F63616C12066465617265721A3B0A066465617265721201411A0144220765787072657373290000000000002440320608C08B8AB30639000000000040AF40420608E0A48CB3065801200129000000000040AF40320608E0A48CB3063A420A025432120A323032342D30362D30371A01412201442A0608A0B48BB306320608C0EC8BB3063A0970696767796261636B420608C8AF8BB306490000000000006940420608C0EC8BB3065100000000000024405801620608B0CC84B3066A0608B0CC84B3067001',1717642800);
INSERT INTO "answers" VALUES('default','','key 11',X'EC7D6A1BAF3ACBD4CB2C5246F18709C641C4B27B9D528A4E5F8C8D5064DD3435',X'',1717642800);
INSERT INTO "answers" VALUES('default','','key 12',X'C52BB64FB34A95C3720BD81FB838D9F17231802888DE5CEEB24020D0459B8FDA',X'0A9E020ACF010A056C6F63616C12056E616D65641A430A056E616D65641201411A014422086E6578742D646179290000000000002440320608C0E884B306390000000000006940420608E08187B3064A0608E08187B30658012001290000000000006940320608E08187B3063A420A025432120A323032342D30362D30361A01412201442A0608CC9386B306320608ECCB86B3063A0970696767796261636B420608F48E86B306490000000000006940420608ECCB86B3065100000000000024405802620608B0CC84B3066A0608B0CC84B306700712420A025432120A323032342D30362D30361A01412201442A0608A09186B306320608C0C986B3063A0970696767796261636B420608C88C86B3064900000000000069401A0608C0C986B306',1717642800);
INSERT INTO "answers" VALUES('default','','key 13',X'DFD7EFAD2600F0A50A463F14B51185933AA3581FE77928F67204D6B9C7227874',X'',1717642800);
INSERT INTO "answers" VALUES('default','','key 14',X'BB675D487355E8FA4837DE6E4FB3B0C98811F3F6B00F76605D572683DDC791A9',X'080110061A1231352E623039306463343530306664393638',1717642800);
CREATE TABLE bookings (
	ledger TEXT NOT NULL, 
	reference TEXT NOT NULL, 
	customer TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	cancelled BOOLEAN NOT NULL, 
	loaded_after BIGINT, 
	delivered_from BIGINT, 
	ends BIGINT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (ledger, reference, customer)
);
INSERT INTO "bookings" VALUES('default','stranded','local',2,0,NULL,NULL,1717398000,'{"format":3,"customer":"local","reference":"stranded","terms":{"origin":"A","destination":"C","product":"express","weight_kg":10.0,"volume_m3":0.1,"pieces":1,"chargeable_g":20000,"ready":1717387200,"due":1717423200,"deadline":null,"charge":400.0,"max_penalty":200.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":20000,"tariff":{"not_offered":false,"cutoff":1440,"by_clock":false,"promise":600,"hard_deadline":false,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717423200,"legs":[{"train":"T1","service_date":"2024-06-03","from_station":"A","from_visit":1,"to_station":"B","to_visit":1,"mode":"piggyback","km":100.0,"loading_start":1717393800,"departure":1717394400,"arrival":1717398000}],"arrival":null,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":2,"last_change":"stranded","created":1717383600,"updated":1717396200,"replan_by":1717423200}');
INSERT INTO "bookings" VALUES('default','named','local',10,0,1717667700,1717675500,1717675500,'{"format":3,"customer":"local","reference":"named","terms":{"origin":"A","destination":"D","product":"next-day","weight_kg":10.0,"volume_m3":null,"pieces":1,"chargeable_g":10000,"ready":1717646400,"due":1717682400,"deadline":1717682400,"charge":200.0,"max_penalty":100.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":10000,"tariff":{"not_offered":false,"cutoff":1080,"by_clock":false,"promise":600,"hard_deadline":true,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717682400,"legs":[{"train":"T2","service_date":"2024-06-06","from_station":"A","from_visit":1,"to_station":"D","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717667700,"departure":1717668300,"arrival":1717675500}],"arrival":1717675500,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":2,"last_change":"retimed","created":1717642800,"updated":1717642800,"replan_by":1717675200}');
INSERT INTO "bookings" VALUES('default','dearer','local',11,0,1717753800,1717761600,1717761600,'{"format":3,"customer":"local","reference":"dearer","terms":{"origin":"A","destination":"D","product":"express","weight_kg":10.0,"volume_m3":null,"pieces":1,"chargeable_g":10000,"ready":1717732800,"due":1717768800,"deadline":null,"charge":4000.0,"max_penalty":2000.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":10000,"tariff":{"not_offered":false,"cutoff":1440,"by_clock":false,"promise":600,"hard_deadline":false,"rate_per_kg_km":2.0,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":100.0}},"promised":1717768800,"legs":[{"train":"T2","service_date":"2024-06-07","from_station":"A","from_visit":1,"to_station":"D","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717753800,"departure":1717754400,"arrival":1717761600}],"arrival":1717761600,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":1,"last_change":"booked","created":1717642800,"updated":1717642800,"replan_by":1717768800}');
CREATE TABLE changes (
	ledger TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	customer TEXT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (ledger, position)
);
INSERT INTO "changes" VALUES('default',2,'local','{"format":3,"customer":"local","reference":"stranded","terms":{"origin":"A","destination":"C","product":"express","weight_kg":10.0,"volume_m3":0.1,"pieces":1,"chargeable_g":20000,"ready":1717387200,"due":1717423200,"deadline":null,"charge":400.0,"max_penalty":200.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":20000,"tariff":{"not_offered":false,"cutoff":1440,"by_clock":false,"promise":600,"hard_deadline":false,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717423200,"legs":[{"train":"T1","service_date":"2024-06-03","from_station":"A","from_visit":1,"to_station":"C","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717393800,"departure":1717394400,"arrival":1717401600}],"arrival":1717401600,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":1,"last_change":"booked","created":1717383600,"updated":1717383600,"replan_by":1717423200}');
INSERT INTO "changes" VALUES('default',6,'local','{"format":3,"customer":"local","reference":"stranded","terms":{"origin":"A","destination":"C","product":"express","weight_kg":10.0,"volume_m3":0.1,"pieces":1,"chargeable_g":20000,"ready":1717387200,"due":1717423200,"deadline":null,"charge":400.0,"max_penalty":200.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":20000,"tariff":{"not_offered":false,"cutoff":1440,"by_clock":false,"promise":600,"hard_deadline":false,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717423200,"legs":[{"train":"T1","service_date":"2024-06-03","from_station":"A","from_visit":1,"to_station":"B","to_visit":1,"mode":"piggyback","km":100.0,"loading_start":1717393800,"departure":1717394400,"arrival":1717398000}],"arrival":null,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":2,"last_change":"stranded","created":1717383600,"updated":1717396200,"replan_by":1717423200}');
INSERT INTO "changes" VALUES('default',10,'local','{"format":3,"customer":"local","reference":"named","terms":{"origin":"A","destination":"D","product":"next-day","weight_kg":10.0,"volume_m3":null,"pieces":1,"chargeable_g":10000,"ready":1717646400,"due":1717682400,"deadline":1717682400,"charge":200.0,"max_penalty":100.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":10000,"tariff":{"not_offered":false,"cutoff":1080,"by_clock":false,"promise":600,"hard_deadline":true,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717682400,"legs":[{"train":"T2","service_date":"2024-06-06","from_station":"A","from_visit":1,"to_station":"D","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717667400,"departure":1717668000,"arrival":1717675200}],"arrival":1717675200,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":1,"last_change":"booked","created":1717642800,"updated":1717642800,"replan_by":1717675200}');
INSERT INTO "changes" VALUES('default',11,'local','{"format":3,"customer":"local","reference":"dearer","terms":{"origin":"A","destination":"D","product":"express","weight_kg":10.0,"volume_m3":null,"pieces":1,"chargeable_g":10000,"ready":1717732800,"due":1717768800,"deadline":null,"charge":4000.0,"max_penalty":2000.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":10000,"tariff":{"not_offered":false,"cutoff":1440,"by_clock":false,"promise":600,"hard_deadline":false,"rate_per_kg_km":2.0,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":100.0}},"promised":1717768800,"legs":[{"train":"T2","service_date":"2024-06-07","from_station":"A","from_visit":1,"to_station":"D","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717753800,"departure":1717754400,"arrival":1717761600}],"arrival":1717761600,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":1,"last_change":"booked","created":1717642800,"updated":1717642800,"replan_by":1717768800}');
INSERT INTO "changes" VALUES('default',14,'local','{"format":3,"customer":"local","reference":"named","terms":{"origin":"A","destination":"D","product":"next-day","weight_kg":10.0,"volume_m3":null,"pieces":1,"chargeable_g":10000,"ready":1717646400,"due":1717682400,"deadline":1717682400,"charge":200.0,"max_penalty":100.0,"critical_delay_min":100.0,"barred_modes":[],"unserved_cost":0.0,"must_carry":false,"pinned":false,"own_charge":false,"own_due":false,"own_deadline":null,"load_g":10000,"tariff":{"not_offered":false,"cutoff":1080,"by_clock":false,"promise":600,"hard_deadline":true,"rate_per_kg_km":0.1,"penalty_ratio":0.5,"critical_delay_min":100.0,"distance_km":200.0,"penalty_divisor":1,"kg_per_m3":200.0}},"promised":1717682400,"legs":[{"train":"T2","service_date":"2024-06-06","from_station":"A","from_visit":1,"to_station":"D","to_visit":1,"mode":"piggyback","km":200.0,"loading_start":1717667700,"departure":1717668300,"arrival":1717675500}],"arrival":1717675500,"cancelled":false,"scanned_legs":0,"scanned_delivery":null,"not_before":0,"waivers":[],"version":2,"last_change":"retimed","created":1717642800,"updated":1717642800,"replan_by":1717675200}');
CREATE TABLE documents (
	ledger TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	body TEXT NOT NULL, 
	PRIMARY KEY (ledger, kind)
);
INSERT INTO "documents" VALUES('default','record',15,'{"format":3,"publications":[{"network_id":"94aebf4ba0462ce5f58ca9b16e8c179f","effective_date":"2024-06-03","published":1717383600,"reaches_back":true,"last_date":""},{"network_id":"6861aacb5c62bf8cccc201280137b354","effective_date":"2024-06-06","published":1717642800,"reaches_back":false,"last_date":""},{"network_id":"8a41642e1f64c205f4ba469d4f5c0071","effective_date":"2024-06-07","published":1717642800,"reaches_back":false,"last_date":"2024-06-07"}],"reports":[{"train":"T1","service_date":"2024-06-03","station":"B","visit":1,"cancelled":true,"capacity_g":null,"times":[],"to_station":"","is_limit":false},{"train":"T2","service_date":"2024-06-06","station":"A","visit":1,"cancelled":false,"capacity_g":60000,"times":[{"station":"A","visit":1,"arrival":1717667700,"departure":1717668300},{"station":"B","visit":1,"arrival":1717671900,"departure":1717672500},{"station":"D","visit":1,"arrival":1717675500,"departure":1717676100}],"to_station":"","is_limit":true},{"train":"T2","service_date":"2024-06-06","station":"B","visit":1,"cancelled":false,"capacity_g":40000,"times":[],"to_station":"","is_limit":true}],"allowances":[],"since":1717538400,"runs_since":1717538400,"kept_runs":[{"train":"T1","service_date":"2024-06-03"}],"day_starts":[{"service_date":"2024-06-03","instant":1717365600},{"service_date":"2024-06-06","instant":1717624800},{"service_date":"2024-06-07","instant":1717711200},{"service_date":"2024-06-08","instant":1717797600}]}');
INSERT INTO "documents" VALUES('default','prices',9,'{"format":3,"bid_prices":[]}');
CREATE TABLE epochs (
	ledger TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	epoch BIGINT NOT NULL, 
	PRIMARY KEY (ledger, position)
);
INSERT INTO "epochs" VALUES('default',1,795181946015570280);
CREATE TABLE ledgers (
	name TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	still_clock BIGINT, epoch BIGINT DEFAULT '0' NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "ledgers" VALUES('default',16,1717642800,795181946015570280);
CREATE TABLE networks (
	id TEXT NOT NULL, 
	used BIGINT NOT NULL, 
	source BLOB NOT NULL, published BOOLEAN DEFAULT 0 NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "networks" VALUES('94aebf4ba0462ce5f58ca9b16e8c179f',1798558801,X'7801E39ACFCCF58D918BD7B5B428BF2055DF29B52827334F88CBC8C0C844D7C04CD7C058825191010C221D34218C0BF68610C6077B0B4627668E0E3E2F668E1B2C414C1C36514A5C3CC9F979699945B9892599F97942429C60A50EFD0E82D522EBDC1F5695D847C973711664A6A75726252667C3143044C214B4D8276970B1A7561414A516170BC972CE9A09023BED8598393EE849422C7E60AFC4C2B1602653921117475E6A45896E4A62A5901A5EA54097B21A5A581918143056420CC974100AE4620A311412E262749462E1687808F3290383900417A393100BC784BF8C4099178D4CF03000A97606CA006D878A653A4821F90764A411CCC80317618A10465E78CB043472C527984CA40348B50BD0C8079DCCD88C04008F975AAF',1);
INSERT INTO "networks" VALUES('6861aacb5c62bf8cccc201280137b354',1798558801,X'7801E33AC3C4F58D918BD7B5B428BF2055DF29B52827334F88CBC8C0C844D7C00C8824981519C020D24113C2B8606F08617CB0B7607462E6E8E0F362E6B8C112C4C46113A5C4C5939C9F979659949B5892999F2724C40956EAD0EF20582DB2CEFD6155897D943C176741667A7A65526272364C0143244C418B7D9206177B6A4541516A71B1902CE7AC9920B0D35E8899E3839E24C4E207F64A2C1C0B663225197171E4A55694E8A624560AA9E1550A7429ABA185958141016325C4904C07A1402EA6102321212E464729168E031799A03E65601092E062741262E1B8F0960928B3E2134C26D201A4DA0528F3A013162E990E5208FF000038904CFC',1);
INSERT INTO "networks" VALUES('8a41642e1f64c205f4ba469d4f5c0071',1798558801,X'7801E33AC3C4F58D918BD7B5B428BF2055DF29B52827334F88CBC8C0C844D7C04CD7C05C825191010C221D34218C0BF68610C6077B0B4627668E0E3E2F668E1B2C414C1C36514A5C3CC9F979699945B9892599F97942429C60A50EFD0E82D522EBDC1F5695D847C973711664A6A75726252667C3143044C214B4D8276970B1A7561414A516170BC942F43330380831737CD0938458FCC05E898563C14CA624232E8EBCD48A12DD94C44A2135BC4A812E6535B4B032302860AC841812E92014C8C514622424C4C5E828C5C271E02213D4A70C0C42125C8C4E422C1C17DE320165567C82C900F50055BB00651E74324355673A4821FC03002A37444D',1);
CREATE TABLE purges (
	ledger TEXT NOT NULL, 
	customer TEXT NOT NULL, 
	position BIGINT NOT NULL, 
	reach BIGINT NOT NULL, 
	PRIMARY KEY (ledger, customer, position)
);
INSERT INTO "purges" VALUES('default','acme',16,3);
CREATE UNIQUE INDEX bookings_in_order ON bookings (ledger, position);
CREATE INDEX bookings_of_customer ON bookings (ledger, customer, position);
CREATE INDEX changes_of_customer ON changes (ledger, customer, position);
COMMIT;
