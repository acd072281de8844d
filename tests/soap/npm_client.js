// Drives the service with npm's soap, and prints the raw answers as JSON.
const fs = require("fs");
const soap = require("soap");

const [wsdl, endpoint, cog, ...files] = process.argv.slice(2);
const [key, certificate, alert] = files.map((path) => fs.readFileSync(path, "utf8"));
const SERVICE = "http://gov.fema.ipaws.services/IPAWS_CAPService/";

async function call(operation, body) {
  const client = await soap.createClientAsync(wsdl, { endpoint });
  client.setSecurity(new soap.WSSecurityCert(key, certificate, "", {
    signatureAlgorithm: "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
    digestAlgorithm: "http://www.w3.org/2001/04/xmlenc#sha256",
  }));
  client.addSoapHeader(`<s:CAPHeaderTypeDef xmlns:s="${SERVICE}"><s:logonUser>npm</s:logonUser>`
    + `<s:logonCogId>${cog}</s:logonCogId></s:CAPHeaderTypeDef>`);
  return (await client[`${operation}Async`](body, { proxy: false }))[1];
}

function ask(requestOperation, more) {
  return { requestAPI: "REQUEST1", requestOperation, ...more };
}

async function main() {
  const parameters = [{ parameterName: "identifier", comparisonOp: "equalto", parameterValue: "EX-1" }];
  const posted = `<s:postCAPRequestTypeDef xmlns:s="${SERVICE}">${alert}</s:postCAPRequestTypeDef>`;
  console.log(JSON.stringify([
    await call("getRequest", ask("getAck")),
    await call("getRequest", ask("getCOGProfile")),
    await call("postCAP", { _xml: posted }),
    await call("getMessage", ask("getMessage", { parameters })),
  ]));
}

main().catch((error) => {
  console.error(error.body || error);
  process.exit(1);
});
